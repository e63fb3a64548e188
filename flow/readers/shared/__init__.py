"""What more than one method uses. Every method implements `reader.Reader`."""
