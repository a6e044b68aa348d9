"""Real codes side by side: who is judged, a row for each, and the table and the page."""
