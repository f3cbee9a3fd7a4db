"""How pages are drawn: charts, maps, HTML, PDF and the workbook."""
