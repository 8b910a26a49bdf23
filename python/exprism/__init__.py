"""Compiles JSON Logic, JMESPath, Computo, op-object and Rhai expressions to native code.

>>> import exprism
>>> rule = exprism.compile({"*": [{"var": "price"}, {"var": "qty"}]}, "jsonlogic")
>>> rule.eval({"price": 9.5, "qty": 3})
28.5
"""

from exprism._native import Rule, __version__, compile, translate
from exprism._reports import Diagnostic, Error, Translation

__all__ = ["Diagnostic", "Error", "Rule", "Translation", "__version__", "compile", "translate"]
