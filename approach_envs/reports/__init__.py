"""Plots, tables and HTML pages. Private: results and reports have methods for them."""

__all__: list[str] = []
