# Keep a folder indexed, with a scheduler and several workers on one machine:
#
#   MEDIA=/srv/media WORKERS=4 docker compose --file cluster/compose.yaml up --build --detach
#   MEDIA=/srv/media docker compose --file cluster/compose.yaml exec watch \
#       glyphflow search harbour --store /data/store
#
# The scheduler runs any code that it is sent. No port is published, and none should be.

x-glyphflow: &glyphflow
  image: glyphflow
  pull_policy: never
  init: true
  restart: unless-stopped
  networks: [cluster]
  volumes:
    - ${MEDIA:?set MEDIA to the absolute path of the folder to index}:/media:ro
    - data:/data

services:
  scheduler:
    <<: *glyphflow
    build:
      context: ..
      dockerfile: cluster/Dockerfile
    volumes: []
    command: [dask, scheduler, --port, "8786", --no-dashboard]

  worker:
    <<: *glyphflow
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --no-dashboard]
    depends_on: [scheduler]
    deploy:
      replicas: ${WORKERS:-2}
      resources:
        limits: { cpus: "1", memory: 3G }

  watch:
    <<: *glyphflow
    command:
      [glyphflow, watch, /media, --store, /data/store, --scheduler, "tcp://scheduler:8786",
       --prune, --every, 10m]
    depends_on: [scheduler]
    stop_grace_period: 1m

networks:
  cluster:
    internal: true # remove this to reach S3

volumes:
  data:
