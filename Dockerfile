# Both programs on an empty base, for a user without privileges. To pull no
# builder image, use deploy/prebuilt.Dockerfile.
ARG BUILDER=golang:1.26

FROM ${BUILDER} AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN sh deploy/stage.sh /image

FROM scratch
COPY --from=build /image/fixed/ /
COPY --from=build --chown=65532:65532 /image/writable/ /
ENV PATH=/bin
USER 65532:65532
CMD ["coordinator", "--help"]
