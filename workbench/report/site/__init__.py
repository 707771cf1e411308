"""The report of a site's field."""

from .page import site_page

__all__ = ["site_page"]
