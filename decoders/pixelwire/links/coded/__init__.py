"""What the links that are framed by sync codes share."""
