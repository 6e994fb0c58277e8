"""Write a problem of a chosen kind and size."""
