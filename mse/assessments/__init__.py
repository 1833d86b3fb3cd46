"""Ways to estimate a stock from data. A method joins by defining its class in a module or package here."""

import importlib
import pkgutil

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")
