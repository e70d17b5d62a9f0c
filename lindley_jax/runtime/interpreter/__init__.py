"""NumPy as a second way to run what JAX has traced: slower for each number, but with no compiling.

A function is traced once, usually at scalars. Each of its values then gets two more axes at the
end, for jobs and for rows, so one trace serves any number of parameter values and observations.
A value need only broadcast to its full shape, so what depends on the parameters alone is computed
once for each job, and not once for each row.
"""

from .function import Interpreted
from .operations import UnsupportedError, is_known
from .recording import as_numpy

__all__ = ["Interpreted", "UnsupportedError", "as_numpy", "is_known"]
