"""Results as an Excel workbook.

openpyxl lays out every sheet, style and chart. The rows of the tables, which are nearly all of
the cells, are then streamed into the saved package as ready-made XML.
"""

from engine.report.workbook.book import write_report, write_tables

__all__ = ["write_report", "write_tables"]
