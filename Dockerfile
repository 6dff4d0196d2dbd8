# Both programs on an empty base, for a user without privileges.
#
#   docker build -t fewpass .                                       compiles in BUILDER
#   deploy/stage.sh && docker build --target prebuilt -t fewpass .  pulls no image
ARG BUILDER=golang:1.26

FROM scratch AS base
ENV PATH=/bin
USER 65532:65532
CMD ["coordinator", "--help"]

# This stage comes first, as the classic builder runs every stage before its target.
FROM base AS prebuilt
COPY bin/image/fixed/ /
COPY --chown=65532:65532 bin/image/writable/ /

FROM ${BUILDER} AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN sh deploy/stage.sh /image

FROM base
COPY --from=build /image/fixed/ /
COPY --from=build --chown=65532:65532 /image/writable/ /
