"""Finds, in the source, every piece of a message that advises a call or an argument."""

import ast
import re

from published import ROOT

VERB = r"\b(pass|call|use|try|raise|plot|needs|take the|as in|name it|name the|which, with|choose another|round a)\b"
CALL_OR_ARGUMENT = r"(\w=|\w\(|--\w|Pmf\.\w|\b(max_memory|tolerance|optimal_policy|limiting_distribution|evaluate)\b)"
ADVICE = re.compile(rf"{VERB}[^.;]*?{CALL_OR_ARGUMENT}|\w\(model", re.IGNORECASE)


def _texts(tree):
    """Every string but the docstrings, as its fixed parts."""
    statements = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    formatted = [node for node in ast.walk(tree) if isinstance(node, ast.JoinedStr)]
    inner = {id(part) for node in formatted for part in ast.walk(node)}
    for node in formatted:
        yield [part.value for part in node.values if isinstance(part, ast.Constant)]
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in statements | inner:
            yield [node.value]


def advice_in_the_source():
    """A pattern for each, which matches the message once its blanks are filled in."""
    paths = [path for package in ("chains", "builders", "markovinv") for path in (ROOT / package).rglob("*.py")]
    texts = [parts for path in paths for parts in _texts(ast.parse(path.read_text(encoding="utf-8")))]
    return {".*".join(map(re.escape, parts)) for parts in texts if ADVICE.search("x".join(parts))}
