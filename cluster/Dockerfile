# One image for the scheduler, the workers and the commands, so that all run the same code.
# From the repository's root: docker build --file cluster/Dockerfile --tag glyphflow .
FROM python:3.11-slim

WORKDIR /opt/glyphflow
COPY pyproject.toml constraints.txt README.md LICENSE NOTICE ./
COPY flow flow
RUN pip install --no-cache-dir --constraint constraints.txt '.[s3]'

# A new named volume takes the owner of the folder that it is mounted on.
RUN useradd --uid 1000 --create-home glyphflow && install -d -o glyphflow /data
USER 1000
WORKDIR /home/glyphflow
CMD ["glyphflow", "--help"]
