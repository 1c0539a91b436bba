#pragma once

// Unpacks archives in memory. Nothing is written to disk, no link is followed, and no outside
// program is started.

#include <archive.h>
#include <archive_entry.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <clocale>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "cistern/io/text.hpp"

namespace cistern::detail {

inline constexpr std::size_t most_unpacked_bytes = std::size_t{256} << 20U;
inline constexpr int most_archive_depth = 3;
inline constexpr int most_members = 50'000;

/// A file in an archive.
struct Member {
  std::string name;  ///< Empty for the one stream of a compressed file.
  std::string bytes;
};

using Archive = std::unique_ptr<archive, int (*)(archive*)>;

[[noreturn]] inline void refuse_damage(const std::string& name, const char* cause) {
  fail<DataError>("{} is damaged or cut short, and cannot be unpacked{}", name,
                  cause != nullptr ? ": " + shown(cause) : "");
}

inline bool is_gzip(std::string_view bytes) { return bytes.starts_with("\x1f\x8b"); }

/// Opens an xz, bzip2 or zstd stream. It returns null for anything else.
inline Archive open_compressed(std::string_view bytes, const std::string& name) {
  Archive reader(archive_read_new(), archive_read_free);
  // A filter whose library was not built in would fall back on an outside program.
  for (const auto& [library, support] :
       {std::pair{archive_liblzma_version(), &archive_read_support_filter_xz},
        {archive_bzlib_version(), &archive_read_support_filter_bzip2},
        {archive_libzstd_version(), &archive_read_support_filter_zstd}}) {
    if (library != nullptr) {
      support(reader.get());
    }
  }
  archive_read_support_format_raw(reader.get());
  archive_read_support_format_empty(reader.get());
  if (archive_read_open_memory(reader.get(), bytes.data(), bytes.size()) != ARCHIVE_OK) {
    refuse_damage(name, archive_error_string(reader.get()));
  }
  if (archive_filter_count(reader.get()) == 1) {
    reader.reset();
  }
  return reader;
}

/// Opens a zip or tar archive. It returns null for anything else.
inline Archive open_archive(std::string_view bytes) {
  Archive reader(archive_read_new(), archive_read_free);
  // Read as a stream, a zip archive that is cut short between two files would seem whole.
  archive_read_support_format_zip_seekable(reader.get());
  archive_read_support_format_tar(reader.get());
  if (archive_read_open_memory(reader.get(), bytes.data(), bytes.size()) != ARCHIVE_OK) {
    reader.reset();
  }
  return reader;
}

/// Puts this thread in a UTF-8 locale while it lives. libarchive drops a name that the locale
/// cannot hold.
class Utf8Locale {
 public:
  Utf8Locale() = default;
  Utf8Locale(const Utf8Locale&) = delete;
  Utf8Locale& operator=(const Utf8Locale&) = delete;
  ~Utf8Locale() { uselocale(before_); }

 private:
  std::unique_ptr<std::remove_pointer_t<locale_t>, void (*)(locale_t)> utf8_{
      newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr), freelocale};
  locale_t before_ = uselocale(utf8_.get());
};

/// Unpacks one file and the archives inside it, which share the limits.
class Unpacker {
 public:
  explicit Unpacker(std::string name) : name_(std::move(name)) {}

  /// The files in `bytes`, which lie inside `depth` archives. Nothing if they are not packed.
  std::optional<std::vector<Member>> unpack(std::string_view bytes, const std::string& name,
                                            int depth) {
    // The stream is read to its end first, as its checksum lies beyond the end of a tar archive.
    std::optional<std::string> stream = decompress(bytes, name);
    const std::string_view contents = stream ? *stream : bytes;
    const Utf8Locale locale;
    const Archive reader = open_archive(contents);
    if (!stream && !reader) {
      return std::nullopt;
    }
    if (depth >= most_archive_depth) {
      fail<DataError>("{} is over the limit of {} archives inside one another", name_,
                      most_archive_depth);
    }
    if (reader) {
      std::vector<Member> members = read_members(reader.get(), name);
      require_end_marker(reader.get(), contents, name);
      return members;
    }
    unpacked_ += stream->size();
    std::vector<Member> one(1);
    one[0].bytes = std::move(*stream);
    return one;
  }

 private:
  using Buffer = std::array<char, 1U << 16U>;

  [[nodiscard]] std::optional<std::string> decompress(std::string_view bytes,
                                                      const std::string& name) const {
    if (is_gzip(bytes)) {
      return inflate_gzip(bytes, name);
    }
    const Archive reader = open_compressed(bytes, name);
    if (!reader) {
      return std::nullopt;
    }
    std::string text =
        next_entry(reader.get(), name) != nullptr ? read_data(reader.get(), name) : "";
    require_padding(bytes.substr(archive_filter_bytes(reader.get(), -1)), name);
    return text;
  }

  /// libarchive would not check the checksums. Files that were joined have one each.
  [[nodiscard]] std::string inflate_gzip(std::string_view bytes, const std::string& name) const {
    constexpr int gzip_wrapper = 16;
    z_stream stream{};
    inflateInit2(&stream, MAX_WBITS + gzip_wrapper);
    const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
    std::string text;
    for (Buffer buffer; is_gzip(bytes); inflateReset(&stream)) {
      stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(bytes.data()));
      stream.avail_in = static_cast<uInt>(bytes.size());
      for (int status = Z_OK; status != Z_STREAM_END;) {
        stream.next_out = reinterpret_cast<Bytef*>(buffer.data());
        stream.avail_out = sizeof buffer;
        status = inflate(&stream, Z_NO_FLUSH);
        if (status != Z_OK && status != Z_STREAM_END) {
          refuse_damage(name, stream.msg);
        }
        append(text, {buffer.data(), buffer.size() - stream.avail_out});
      }
      bytes.remove_prefix(bytes.size() - stream.avail_in);
    }
    require_padding(bytes, name);
    return text;
  }

  /// Anything but zeros after a stream may be another one, whose start is damaged.
  static void require_padding(std::string_view rest, const std::string& name) {
    if (rest.find_first_not_of('\0') != std::string_view::npos) {
      refuse_damage(name, "other bytes follow its end");
    }
  }

  /// libarchive takes a tar archive that is cut between two files for whole.
  static void require_end_marker(archive* reader, std::string_view bytes, const std::string& name) {
    constexpr std::size_t block = 512;
    if ((archive_format(reader) & ARCHIVE_FORMAT_BASE_MASK) == ARCHIVE_FORMAT_TAR &&
        bytes.find(std::string(block, '\0'), archive_read_header_position(reader)) ==
            std::string_view::npos) {
      refuse_damage(name, "its end is missing");
    }
  }

  std::vector<Member> read_members(archive* reader, const std::string& name) {
    std::vector<Member> members;
    while (archive_entry* entry = next_entry(reader, name)) {
      if (++entries_ > most_members) {
        fail<DataError>("{} is over the limit of {} files", name_, most_members);
      }
      if (archive_entry_is_encrypted(entry) != 0) {
        fail<DataError>("{} has a password: unpack it first", name);
      }
      if (archive_entry_filetype(entry) == AE_IFREG) {
        require_room(std::max<la_int64_t>(archive_entry_size(entry), 0));
        members.push_back({name_of(entry), read_data(reader, name)});
        unpacked_ += members.back().bytes.size();
      }
    }
    return members;
  }

  /// Null after the last.
  static archive_entry* next_entry(archive* reader, const std::string& name) {
    archive_entry* entry = nullptr;
    const int status = archive_read_next_header(reader, &entry);
    // A name that is not in the locale's encoding draws a warning, and does no harm.
    if (status < ARCHIVE_OK && status != ARCHIVE_WARN) {
      refuse_damage(name, archive_error_string(reader));
    }
    return status == ARCHIVE_EOF ? nullptr : entry;
  }

  [[nodiscard]] std::string name_of(archive_entry* entry) const {
    for (const char* name : {archive_entry_pathname(entry), archive_entry_pathname_utf8(entry)}) {
      if (name != nullptr && *name != 0) {
        return name;
      }
    }
    return fmt::format("file {}", entries_);
  }

  std::string read_data(archive* reader, const std::string& name) const {
    std::string text;
    Buffer buffer;
    while (const la_ssize_t got = archive_read_data(reader, buffer.data(), buffer.size())) {
      if (got < 0) {
        refuse_damage(name, archive_error_string(reader));
      }
      append(text, std::string_view(buffer.data(), got));
    }
    return text;
  }

  /// An archive may lie about its sizes, so the bytes are counted as they come.
  void append(std::string& text, std::string_view piece) const {
    require_room(text.size() + piece.size());
    text += piece;
  }

  void require_room(std::size_t bytes) const {
    if (unpacked_ + bytes > most_unpacked_bytes) {
      fail<DataError>("unpacked, {} is larger than the limit of {} MB: unpack it first", name_,
                      most_unpacked_bytes >> 20U);
    }
  }

  std::string name_;
  std::size_t unpacked_ = 0;
  int entries_ = 0;
};

/// Whether the bytes are compressed, or are an archive or a workbook.
inline bool is_packed(std::string_view bytes, const std::string& name) {
  return is_gzip(bytes) || open_compressed(bytes, name) || open_archive(bytes);
}

}  // namespace cistern::detail
