"""What a reader should know beyond the checks. A module here registers its own with `@finder`.

A remedy is a claim: give one only where following it helps, as `section.key = value` if possible.
"""

from importlib import import_module
from pkgutil import iter_modules

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
