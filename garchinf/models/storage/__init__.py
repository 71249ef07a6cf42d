"""The stored states of models, results and bootstraps. Importing this registers them.

The keys of these states are the file format. Add keys that a reader may lack; change none.
"""

from garchinf.models.storage import bootstraps, fits

__all__ = ["bootstraps", "fits"]
