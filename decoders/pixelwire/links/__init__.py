"""One folder a link, with all that is known about it. `catalogue.py` lists them."""
