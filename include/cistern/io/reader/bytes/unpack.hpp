#pragma once

// Reads zip, gzip and tar archives in memory. Nothing is written to disk, and no link is followed.

#include <archive.h>
#include <archive_entry.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "cistern/io/reader/table/limits.hpp"

namespace cistern::detail {

inline constexpr std::size_t most_unpacked_bytes = std::size_t{256} << 20U;
inline constexpr std::size_t most_inner_archive_bytes = std::size_t{32} << 20U;
inline constexpr int most_archive_depth = 3;
inline constexpr int most_members = 50'000;

/// A file in an archive.
struct Member {
  std::string name;
  std::string bytes;
};

/// Goes through the plain files of one archive.
class ArchiveReader {
 public:
  ArchiveReader(std::string_view bytes, const std::string& name) : name_(name) {
    // Other filters may fall back on running an outside program.
    if (bytes.starts_with("\x1f\x8b") &&
        archive_read_support_filter_gzip(handle_.get()) != ARCHIVE_OK) {
      fail<DataError>("{} is a gzip archive, and this build of libarchive has no zlib", name);
    }
    archive_read_support_format_zip_seekable(handle_.get());
    archive_read_support_format_tar(handle_.get());
    if (!bytes.starts_with("PK")) {
      archive_read_support_format_raw(handle_.get());
    }
    check(archive_read_open_memory(handle_.get(), bytes.data(), bytes.size()));
  }

  /// Moves to the next file, if there is one.
  bool next() {
    while (true) {
      const int status = archive_read_next_header(handle_.get(), &entry_);
      // A name that is not in the locale's encoding draws a warning, and does no harm.
      check(status == ARCHIVE_WARN ? ARCHIVE_OK : status);
      if (status == ARCHIVE_EOF) {
        return false;
      }
      if (++entries_ > most_members) {
        fail<DataError>("{} is over the limit of {} files", name_, most_members);
      }
      if (archive_entry_is_encrypted(entry_) != 0) {
        fail<DataError>("{} has a password: unpack it first", name_);
      }
      if (archive_entry_filetype(entry_) == AE_IFREG) {
        return true;
      }
    }
  }

  /// Empty for the one stream of a gzip file.
  [[nodiscard]] std::string member_name() const {
    if (archive_format(handle_.get()) == ARCHIVE_FORMAT_RAW) {
      return "";
    }
    const char* name = archive_entry_pathname(entry_);
    name = name != nullptr ? name : archive_entry_pathname_utf8(entry_);
    return name != nullptr && *name != 0 ? name : fmt::format("file {}", entries_);
  }

  /// As the archive claims, or 0.
  [[nodiscard]] std::size_t stated_size() const {
    return static_cast<std::size_t>(std::max<la_int64_t>(archive_entry_size(entry_), 0));
  }

  template <class Take>
  void read(const Take& take) {
    std::vector<char> buffer(1U << 16U);
    while (const la_ssize_t got = archive_read_data(handle_.get(), buffer.data(), buffer.size())) {
      check(got < 0 ? ARCHIVE_FATAL : ARCHIVE_OK);
      take(std::string_view(buffer.data(), got));
    }
  }

 private:
  void check(int status) const {
    if (status < ARCHIVE_OK) {
      const char* cause = archive_error_string(handle_.get());
      fail<DataError>("{} is damaged or cut short, and cannot be unpacked{}{}", name_,
                      cause != nullptr ? ": " : "", shown(cause != nullptr ? cause : ""));
    }
  }

  std::unique_ptr<archive, int (*)(archive*)> handle_{archive_read_new(), archive_read_free};
  archive_entry* entry_ = nullptr;
  const std::string& name_;
  int entries_ = 0;
};

/// Unpacks an archive and all inside it without keeping them, to hold them to the limits. An
/// archive may lie about its sizes, so the bytes are counted too.
class UnpackingCheck {
 public:
  explicit UnpackingCheck(const std::string& name) : name_(name) {}

  void operator()(std::string_view bytes, int depth = 1) {
    if (depth > most_archive_depth) {
      fail<DataError>("{} is over the limit of {} archives inside one another", name_,
                      most_archive_depth);
    }
    for (ArchiveReader reader(bytes, name_); reader.next();) {
      if (++members_ > most_members) {
        fail<DataError>("{} is over the limit of {} files", name_, most_members);
      }
      require_room(total_ + reader.stated_size(), most_unpacked_bytes);
      if (const std::string inner = scan(reader); !inner.empty()) {
        (*this)(inner, depth + 1);
      }
    }
  }

 private:
  /// Returns the member if it is an archive itself.
  std::string scan(ArchiveReader& reader) {
    std::string inner;
    std::optional<Format> format;
    LimitCheck check(name_);
    reader.read([&](std::string_view piece) {
      format = format ? format : is_binary(piece) ? Format::other : format_of(piece);
      require_room(total_ += piece.size(), most_unpacked_bytes);
      if (format == Format::archive) {
        require_room(inner.size() + piece.size(), most_inner_archive_bytes);
        inner += piece;
      } else if (format == Format::text) {
        check(piece);
      }
    });
    return inner;
  }

  /// Such as a workbook's pictures and printer settings.
  static bool is_binary(std::string_view start) {
    return format_of(start) == Format::text && has(start, std::string_view("\0\0\0\0", 4));
  }

  void require_room(std::size_t bytes, std::size_t most) const {
    if (bytes > most) {
      fail<DataError>("unpacked, {} is larger than the limit of {} MB{}: unpack it first", name_,
                      most >> 20U, most == most_unpacked_bytes ? "" : " for an archive inside it");
    }
  }

  const std::string& name_;
  std::size_t total_ = 0;
  int members_ = 0;
};

/// The files of an archive that has passed an UnpackingCheck.
inline std::vector<Member> unpack(std::string_view bytes, const std::string& name) {
  std::vector<Member> members;
  for (ArchiveReader reader(bytes, name); reader.next();) {
    Member& member = members.emplace_back(Member{reader.member_name(), {}});
    reader.read([&](std::string_view piece) { member.bytes += piece; });
  }
  return members;
}

/// libarchive does not check a gzip file's checksum, so a damaged one could pass for other numbers.
/// Of files that were joined, this checks the last.
inline void require_gzip_checksum(std::string_view packed, std::string_view bytes,
                                  const std::string& name) {
  static const std::array<std::uint32_t, 256> table = [] {
    std::array<std::uint32_t, 256> entries{};
    for (std::uint32_t i = 0; i < entries.size(); ++i) {
      entries[i] = i;
      for (int bit = 0; bit < 8; ++bit) {
        entries[i] = (entries[i] >> 1U) ^ ((entries[i] & 1U) * 0xedb88320U);
      }
    }
    return entries;
  }();
  const auto trailer = [&](std::size_t from_end) {
    std::uint32_t value = 0;
    for (std::size_t k = 4; k-- > 0;) {
      value = (value << 8U) | static_cast<unsigned char>(packed[packed.size() - from_end + k]);
    }
    return value;
  };
  std::uint32_t sum = ~0U;
  for (const char c :
       bytes.substr(bytes.size() - std::min<std::size_t>(trailer(4), bytes.size()))) {
    sum = table[(sum ^ static_cast<unsigned char>(c)) & 0xffU] ^ (sum >> 8U);
  }
  if (~sum != trailer(8)) {
    fail<DataError>("{} is damaged: it fails its checksum", name);
  }
}

}  // namespace cistern::detail
