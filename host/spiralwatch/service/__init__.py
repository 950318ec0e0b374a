"""The running host: its parts, their threads, and the site file that it follows."""

from spiralwatch.service.assembly import Service
from spiralwatch.service.lifecycle import serve

__all__ = ["Service", "serve"]
