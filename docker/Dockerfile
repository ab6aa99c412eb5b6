ARG PYTHON_IMAGE=python:3.11-slim-bookworm

FROM ${PYTHON_IMAGE} AS build
# Only for a mirror. Left empty, it is PyTorch's own index of CPU builds.
ARG TORCH_INDEX_URL
COPY . /source
RUN sh /source/docker/install.sh /opt/lifelog

FROM ${PYTHON_IMAGE}
RUN useradd --system --uid 10001 --home-dir /data lifelog && install -d -o lifelog -g lifelog -m 700 /data
COPY --from=build /opt/lifelog /opt/lifelog
ENV PATH=/opt/lifelog/bin:$PATH LIFELOG_DATA_DIR=/data LIFELOG_HOST=0.0.0.0 PORT=8000 PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
EXPOSE 8000
CMD ["lifelog", "serve"]
