# Build from the project's root: docker build --file deploy/Dockerfile --tag riderbook .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY requirements.txt ./
RUN python -m venv /opt/riderbook && /opt/riderbook/bin/pip install --no-cache-dir --requirement requirements.txt
COPY pyproject.toml README.md ./
COPY portal portal
COPY programs programs
COPY settlement settlement
COPY static static
COPY templates templates
RUN /opt/riderbook/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim-bookworm
# For backup and restore. The client must be as new as the database server.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends postgresql-client-15 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --home-dir /var/lib/riderbook riderbook \
    && install --directory --owner riderbook --mode 700 /var/lib/riderbook /var/backups/riderbook
COPY --from=build /opt/riderbook /opt/riderbook
ENV PATH=/opt/riderbook/bin:$PATH PYTHONUNBUFFERED=1 RIDERBOOK_PRODUCTION=1 RIDERBOOK_DATA_DIR=/var/lib/riderbook
USER 10001
EXPOSE 8000
ENTRYPOINT ["riderbook"]
CMD ["serve", "--host", "0.0.0.0"]
