"""Text that stays text in a CSV file."""


def inert_in_csv(text: str) -> str:
    """Text that no spreadsheet will run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
