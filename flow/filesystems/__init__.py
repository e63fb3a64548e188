"""Names of files, their passwords, and FTP and SFTP file systems that threads can share."""
