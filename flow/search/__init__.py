"""From a typed query to ranked hits: parsing, shortlists, ranking and scores."""
