FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml requirements.lock README.md ./
COPY backend backend
COPY dashboard dashboard
COPY migrations migrations
COPY simulators simulators
RUN python -m venv /opt/heliowatch \
    && /opt/heliowatch/bin/pip install --no-cache-dir --constraint requirements.lock .

FROM python:3.11-slim-bookworm
COPY --from=build /opt/heliowatch /opt/heliowatch
COPY deploy/heliowatch-healthcheck /usr/local/bin/
# A new volume takes its owner from the folder that it is mounted on.
RUN groupadd --gid 10001 heliowatch \
    && useradd --uid 10001 --gid 10001 --no-log-init --home-dir /var/lib/heliowatch heliowatch \
    && chmod 755 /usr/local/bin/heliowatch-healthcheck \
    && install --directory --owner 10001 --group 10001 --mode 750 \
        /var/lib/heliowatch /var/lib/heliowatch/spool /var/lib/heliowatch/frames /var/lib/heliowatch/uploads
ENV PATH=/opt/heliowatch/bin:$PATH PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /var/lib/heliowatch
EXPOSE 8050
ENTRYPOINT ["heliowatch"]
CMD ["--help"]
