FROM python:3.11-slim AS build
ARG EXTRAS=""
WORKDIR /src
COPY pyproject.toml README.md LICENSE .ci/constraints.txt ./
COPY protocol protocol
COPY core core
COPY services services
COPY lab lab
RUN python3 -m venv /opt/klarsignal
RUN /opt/klarsignal/bin/pip install --quiet --disable-pip-version-check --constraint constraints.txt ".${EXTRAS}"

FROM python:3.11-slim
COPY --from=build /opt/klarsignal /opt/klarsignal
ENV PATH=/opt/klarsignal/bin:$PATH HOME=/tmp PYTHONUNBUFFERED=1
RUN useradd --uid 1000 --no-create-home klarsignal
USER 1000:1000
WORKDIR /work
CMD ["klarsignal", "--help"]
