#pragma once
// See ../../README.md. Nothing from this header is used.
