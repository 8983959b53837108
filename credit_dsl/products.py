"""Importing this registers every kind and measure: all the modules of `pricing` and `waterfall`."""

import importlib
import pkgutil

from credit_dsl import pricing, waterfall

for _package in (pricing, waterfall):
    for _module in pkgutil.walk_packages(_package.__path__, f"{_package.__name__}."):
        importlib.import_module(_module.name)
