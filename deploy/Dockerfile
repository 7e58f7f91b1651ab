# From the repository's root:
#   docker build -f deploy/Dockerfile -t mcpoisson .
#   docker build -f deploy/Dockerfile -t mcpoisson:gpu --build-arg EXTRAS=plot,cuda13 .
FROM python:3.13-slim

ARG EXTRAS=plot
COPY pyproject.toml README.md /source/
COPY mcpoisson /source/mcpoisson
RUN pip install --no-cache-dir "/source[$EXTRAS]" \
    && rm -r /source \
    && useradd --create-home --uid 1000 mcpoisson \
    && install -d -o mcpoisson /results
COPY workflows /workflows

USER 1000
WORKDIR /results
# The kernels are for the processor that builds the image. On another kind each container compiles
# what it needs when it starts; docs/clusters.md shows how to build for several kinds.
ENV NUMBA_CACHE_DIR=/home/mcpoisson/kernels
RUN mcpoisson compile
CMD ["mcpoisson", "--help"]
