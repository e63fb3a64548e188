"""FTP and SFTP for fsspec, in forms that threads can share and that outlast a lost connection."""
