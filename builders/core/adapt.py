"""Picks the adapter for a model. Every verb begins here."""

from typing import Any

from builders.core.adapter import ModelAdapter
from builders.core.event_adapter import EventAdapter
from builders.core.process_adapter import ProcessAdapter
from builders.core.protocols import Model
from builders.core.regime_adapters import with_regimes


def adapt(model: Model[Any]) -> ModelAdapter:
    """A model is known by its step or its events, whichever it defined last, or else by its Bellman operator.

    An adapter is returned as it is, so one verb may call another without looking at the model again.
    """
    if isinstance(model, ModelAdapter):
        return model
    adapter = ModelAdapter(model)
    if adapter.inheritance.is_told_by_events:
        return with_regimes(EventAdapter(model))
    if not hasattr(model, "step") and hasattr(model, "bellman_operator"):
        return ProcessAdapter(model)
    return with_regimes(adapter)
