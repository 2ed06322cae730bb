"""relfit: MTTF with honest intervals, from test counts, censored failure times or degradation series.

The public names are those in `__init__.pyi`. Each loads on first use, which keeps `relfit --help` instant.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
