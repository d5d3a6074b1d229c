"""Set-ups and tables in the formats of Kira and Reduze."""
