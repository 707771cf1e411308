"""What gives a value for each row: a column, a formula, a code's equation or a Python function."""

from .formulas import Evaluated, evaluate, labels_of, names_in
from .functions import call_rowwise, function_of

__all__ = ["Evaluated", "call_rowwise", "evaluate", "function_of", "labels_of", "names_in"]
