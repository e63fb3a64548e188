"""Read video, paying only for what is new: gate, detect, follow, read, fuse and stitch."""
