# In place of the product's, so that a small utility's run has many chunks.
CHUNK_SIZE = 8
