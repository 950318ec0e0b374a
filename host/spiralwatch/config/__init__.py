"""The site file, parsed once into typed objects."""

from spiralwatch.config.load import load_site, parse_site, reference_pump
from spiralwatch.config.pump import Pump
from spiralwatch.config.site import Site

__all__ = ["Pump", "Site", "load_site", "parse_site", "reference_pump"]
