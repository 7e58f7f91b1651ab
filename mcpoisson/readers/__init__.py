"""Users' files of rates and amounts, as spreadsheets export them."""
