"""What a file's name says about it. The content has the last word wherever there is doubt."""

from flow.filesystems.urls import is_web, split_chain


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


RAW = _words("dng cr2 cr3 crw nef nrw arw sr2 orf rw2 rwl raf pef srw 3fr iiq x3f mrw erf kdc")
"""Camera raw files. Most pass for TIFF, and would be read by their thumbnail."""

_MEDIA = RAW | _words(
    "jpg jpeg jpe jfif mpo png apng gif tif tiff webp avif avifs heic heif hif bmp jp2 j2k psd "
    "pbm pgm ppm pnm pcx tga qoi jxl dpx pdf "
    "mp4 m4v mov qt 3gp 3g2 mkv webm avi divx ts mts m2ts m2t mpg mpeg m2v vob mxf flv f4v wmv "
    "asf ogv dv rm rmvb y4m ivf wtv dav h264 264 h265 265 hevc mjpg mjpeg"
)
_ALSO_SOURCE_CODE = _words("ts mts")

_NEVER_MEDIA = _words(
    # Sidecars, subtitles and playlists
    "xmp aae thm json jsonl xml yaml yml toml ini csv tsv log md nfo md5 sha256 "
    "srt vtt ass ssa sub idx m3u m3u8 pls mpd ffconcat cue ifo bup "
    # Sound
    "mp3 wav flac aac m4a m4b opus oga wma aif aiff ac3 mid "
    # Documents, programs and archives
    "doc docx xls xlsx ppt pptx odt ods odp rtf epub html htm css js py pyc exe dll so "
    "zip gz bz2 xz zst 7z rar tar iso dmg db sqlite ttf otf lnk "
    # Drawings
    "svg eps ps ai ico "
    # Downloads in progress
    "part partial crdownload"
)

_LITTER = frozenset(
    name.lower()
    for name in (
        *(".DS_Store", ".AppleDouble", "__MACOSX", ".Spotlight-V100", ".fseventsd", ".Trashes"),
        *("desktop.ini", "$RECYCLE.BIN", "System Volume Information"),
        *("@eaDir", "#recycle", ".@__thumb", ".thumbnails", ".Trash", "lost+found", ".git"),
        # The bins and snapshots of file servers, which hold what was deleted and copies of the rest
        *("@Recycle", ".recycle", "@sharebin", "RECYCLER", "Network Trash Folder", ".stversions"),
        *("@Recently-Snapshot", "#snapshot", "@sharesnap", ".snapshot", "~snapshot", ".snapshots"),
        *(".zfs", ".@__qini", "@tmp"),
    )
)


def extension(url: str) -> str:
    """A name's extension, in lower case and without the dot."""
    if is_web(url):
        url = url.partition("?")[0]
    elif "::" in url:
        member, _ = split_chain(url)
        url = member if "://" in member else url  # a cache has no name of its own
    _, dot, ending = url.rpartition("/")[2].rpartition(".")
    return ending.lower() if dot else ""


def is_litter(name: str) -> bool:
    """Whether a file or folder is one that systems leave beside people's own."""
    return name.startswith(("._", ".Trash-", "@GMT-")) or name.lower() in _LITTER


def kind_of(url: str) -> str:
    """What a summary calls a skipped file."""
    if any(map(is_litter, url.split("/"))):
        return "system files"
    ending = extension(url)
    return f".{ending}" if ending.isalnum() and len(ending) <= 10 else "other"


def may_be_media(name: str) -> bool:
    """Whether a file found in a folder is worth opening."""
    return not is_litter(name) and extension(name) not in _NEVER_MEDIA


def claims_media(url: str, head: bytes = b"\0") -> bool:
    """Whether a file that cannot be decoded is a failure, rather than some other kind of file."""
    ending = extension(url)
    if ending in _ALSO_SOURCE_CODE and head and b"\0" not in head:
        return False
    return ending in _MEDIA
