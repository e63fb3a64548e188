"""How indexing scales to very many files and workers."""
