"""The DS1921H iButton, through owserver."""
