"""A hardware-in-the-loop controller for behavioural and brain-computer-interface experiments.

`__init__.pyi` lists its public names, which are imported at their first use.
"""

import lazy_loader

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
