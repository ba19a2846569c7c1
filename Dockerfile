FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY schemas schemas
COPY streams streams
COPY connectors connectors
RUN python -m venv /opt/cupstream \
    && /opt/cupstream/bin/pip install --no-cache-dir --constraint constraints.txt .
# Fetched now, so that a running container never downloads anything.
RUN /opt/cupstream/bin/cupstream xsd fetch --xsd-dir /opt/cupstream/xsd \
    && chmod -R a+rX /opt/cupstream/xsd

FROM python:3.11-slim
RUN groupadd --gid 10001 cupstream \
    && useradd --uid 10001 --gid 10001 --no-create-home --shell /usr/sbin/nologin cupstream \
    && install -d -o 10001 -g 10001 -m 0750 /site
COPY --from=build /opt/cupstream /opt/cupstream
ENV PATH=/opt/cupstream/bin:$PATH \
    CUPSTREAM_XSD_DIR=/opt/cupstream/xsd \
    PYTHONDONTWRITEBYTECODE=1
USER 10001:10001
WORKDIR /site
EXPOSE 8080 9464
ENTRYPOINT ["cupstream"]
CMD ["run"]
