"""From a typed query to ranked hits: parsing, candidates, rankers and evaluation."""
