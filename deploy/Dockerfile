# Build from the project's root: docker build -f deploy/Dockerfile .
FROM python:3.13.7-slim-bookworm AS build
COPY . /source
# The extra brings mpy-cross, which `spiralwatch update` compiles the firmware with,
# and pyserial, for a radio receiver.
RUN python -m venv /opt/spiralwatch && /opt/spiralwatch/bin/pip install --no-cache-dir "/source[flash]"

FROM python:3.13.7-slim-bookworm
COPY --from=build /opt/spiralwatch /opt/spiralwatch
ENV PATH=/opt/spiralwatch/bin:$PATH
USER nobody
WORKDIR /site
CMD ["spiralwatch", "serve", "--config", "/site/site.toml"]
