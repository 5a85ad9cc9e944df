"""Where a model enters a verb."""

from typing import Any

from builders.offer import Offer
from builders.process_offer import ProcessOffer
from builders.protocols import Model


def offer_of(model: Model[Any]) -> Offer:
    """One verb may hand its offer on to another."""
    if isinstance(model, Offer):
        return model
    return (ProcessOffer if hasattr(model, "bellman_operator") and not hasattr(model, "step") else Offer)(model)
