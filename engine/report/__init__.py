"""Results to a workbook or to CSV files."""
