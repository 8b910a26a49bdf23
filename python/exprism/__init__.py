"""Compiles JSON Logic, JMESPath, Computo, op-object and Rhai expressions to native code.

>>> import exprism
>>> rule = exprism.compile({"*": [{"var": "price"}, {"var": "qty"}]}, "jsonlogic")
>>> rule.eval({"price": 9.5, "qty": 3})
28.5
"""

from exprism._native import Rule, RuleSet, __version__, compile, diff, translate
from exprism._reports import Diagnostic, Diff, Error, Example, Translation

__all__ = [
    "Diagnostic",
    "Diff",
    "Error",
    "Example",
    "Rule",
    "RuleSet",
    "Translation",
    "__version__",
    "compile",
    "diff",
    "translate",
]
