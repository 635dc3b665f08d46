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
ENV PATH=/opt/klarsignal/bin:$PATH HOME=/tmp USER=klarsignal PYTHONUNBUFFERED=1
COPY deploy/as_owner.py /opt/as_owner.py
RUN chmod 644 /opt/as_owner.py && useradd --uid 1000 --no-create-home klarsignal
USER 1000:1000
WORKDIR /work
ENTRYPOINT ["python", "-I", "/opt/as_owner.py"]
CMD ["klarsignal", "--help"]
