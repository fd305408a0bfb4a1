"""What operators can ask and do, and the socket that they do it through."""
